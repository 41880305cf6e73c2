
// The onion is cut so that its rings are thick at the top, where their names go.
function drawOnion(route, centre) {
  const rings = route.layers.map(l => ({...l, kind: l.source}));
  const hooks = Object.values(route.hooks).flat();
  if (hooks.length) rings.unshift({name: hooks.map(h => h.name).join(', '), kind: 'hook', hook: true});

  const n = rings.length, width = 440, x = width / 2;
  const top = 25, bottom = Math.min(6, 60 / n), side = Math.min(19, 104 / n), core = {rx: 76, ry: 44};
  const y = 26 + n * top + core.ry;
  const ellipse = depth => ({
    cx: x, cy: y - depth * (top - bottom) / 2, rx: core.rx + depth * side, ry: core.ry + depth * (top + bottom) / 2,
  });
  const shape = depth => (depth ? ellipse(depth) : {cx: x, cy: y, ...core});
  const outer = shape(n), crown = outer.cy - outer.ry, foot = outer.cy + outer.ry;

  const picture = svg('svg', {id: 'onion', viewBox: `0 0 ${width} ${foot + 16}`, role: 'img'},
    svg('title', {}, `From the outside in: ${[...rings.map(r => r.name), centre].join(', ')}`),
    svg('path', {class: 'sprout', d: `M${x - 26} ${crown + 6}q22 -6 23 -28q5 10 7 3q2 19 22 25z`}),
    svg('path', {class: 'roots', d: [-2, -1, 0, 1, 2].map(i => `M${x + i * 5} ${foot - 1}q${i} 8 ${i * 5} ${13 - Math.abs(i) * 2}`).join('')}));

  rings.forEach((ring, i) => {
    const arc = ellipse(n - i - 0.68);
    picture.append(svg('g', {class: `ring ${ring.kind}${ring.conditional ? ' conditional' : ''}${i % 2 ? ' odd' : ''}`},
      svg('title', {}, ring.hook ? `Hooks: ${ring.name}` : `${ring.name}, ${ring.source}, ${ring.at}`),
      svg('ellipse', shape(n - i)),
      svg('path', {id: `arc${i}`, d: `M${x - arc.rx} ${arc.cy}a${arc.rx} ${arc.ry} 0 0 1 ${2 * arc.rx} 0`}),
      svg('text', {}, svg('textPath', {href: `#arc${i}`, startOffset: '50%'}, (ring.hook ? '◆ ' : '') + clipped(ring.name, 24)))));
  });

  const lines = centre.length > 18 && centre.includes('.') ? centre.split(/(?=\.[^.]*$)/) : [centre];
  picture.append(svg('g', {class: 'centre'}, svg('ellipse', shape(0)),
    lines.map((line, i) => svg('text', {x, y: y + 4 + 16 * i - 8 * (lines.length - 1)}, clipped(line, 18)))));

  const arrow = (from, to, label, at, anchor) => svg('g', {class: 'arrow'},
    svg('path', {d: `M${from} ${y}H${to}m-7 -5l7 5l-7 5`}), svg('text', {x: at, y: y - 9, 'text-anchor': anchor}, label));
  picture.append(arrow(4, x - core.rx - 3, 'in', 4, 'start'), arrow(x + core.rx + 3, width - 4, 'out', width - 4, 'end'));
  return picture;
}
