
const methodBadge = route => html('span', {class: 'method', 'data-method': route.method}, route.method);

function leadingCells(route) {
  const flag = {unguarded: 'unguarded', partly: 'partly guarded', exempt: 'exempt'}[route.status];
  return [
    html('td', {class: 'c-method', title: route.method}, methodBadge(route)),
    html('td', {class: 'c-route', title: route.label},
      html('div', {}, html('span', {class: 'path'}, route.label), flag && html('span', {class: 'flag'}, flag))),
  ];
}

const leadingHeads = () => [html('th', {class: 'c-method'}, 'Method'), html('th', {class: 'c-route'}, 'Route')];
const chip = (kind, text, conditional) => html('span', {class: `chip ${kind}${conditional ? ' conditional' : ''}`}, text);

// Most routes have all that unmatched requests do, so a row folds those into one chip.
function chips(server, route) {
  const folded = server.everywhere.length > 1 && server.everywhere.every(l => route.layers.includes(l));
  return [
    folded && chip('global', `${server.everywhere.length} global`),
    route.layers.filter(l => !folded || !server.everywhere.includes(l)).map(l => chip(l.source, l.name, l.conditional)),
    Object.values(route.hooks).flat().map(h => chip('hook', `◆ ${h.name}`, h.conditional)),
    route.dropped.filter(d => d.reason === 'without').map(d => chip('dropped', d.name)),
  ];
}

const cellWords = {always: 'always runs', sometimes: 'runs on some paths', optional: 'runs, but is optional', removed: 'removed by without', none: 'doesn’t run'};
const dot = (kind, guard) => html('span', {class: `dot ${kind}${guard ? ' guard' : ''}`, role: 'img', 'aria-label': cellWords[kind]});

const views = {
  routes: {
    head: () => [leadingHeads(), html('th', {class: 'c-handler'}, 'Handler'), html('th', {}, 'Middleware and hooks')],
    row: (server, route) => [
      leadingCells(route),
      html('td', {class: 'c-handler', title: route.end}, route.end),
      html('td', {title: route.layers.map(l => l.name).join(' → ')}, chips(server, route)),
    ],
    legend: () => [
      'From:', ['global', 'pattern', 'group', 'route', 'controller', 'method'].map(source => chip(source, source)), chip('hook', '◆ hook'),
      chip('pattern', 'some paths', true), chip('dropped', 'without'),
    ],
  },
  matrix: {
    head: (server, toggleGuard) => [leadingHeads(), server.columns.map(column =>
      html('th', {class: `c-layer${column.guard ? ' guard' : ''}`}, html('button', {
        type: 'button', 'aria-pressed': column.guard, title: `${column.name}: click to change whether it counts as a guard`,
        click: () => toggleGuard(column),
      }, (column.hook ? '◆ ' : '') + column.name))), html('th')],
    row: (server, route) => [leadingCells(route), server.columns.map(column => {
      const kind = route.cells[column.id] ?? 'none';
      return html('td', {class: `c-layer${column.guard ? ' guard' : ''}`, title: `${column.name}: ${cellWords[kind]}`}, dot(kind, column.guard));
    }), html('td')],
    legend: () => [
      ['always', 'sometimes', 'optional', 'removed'].map(kind => html('span', {}, dot(kind), ' ', cellWords[kind])),
      html('span', {}, dot('always', true), ' a guard: click a column’s name to change which count'),
    ],
  },
};
