
function flow(value) {
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  if (value && typeof value === 'object') return `{${Object.entries(value).map(([k, v]) => `${k}: ${flow(v)}`).join(', ')}}`;
  return String(value);
}

const metaOf = route => Object.entries(route.meta ?? {}).map(([key, value]) => `${key}=${value}`);

function step(kind, part, role, ...notes) {
  const facts = [
    ...notes,
    part.use && `is ${part.use}`,
    part.conditional && (part.match ? `only on ${scopeOf(part)}` : 'unless it has already run'),
    part.requires && `needs ${part.requires.join(', ')}`,
    part.needs_meta && `needs meta ${part.needs_meta.join(', ')}`,
    part.input && `reads the input as ${part.input.join(', ')}`,
    part.optional && 'optional',
    part.provides && `provides ${part.provides.join(', ')}`,
  ].filter(Boolean);
  return html('li', {class: kind},
    html('div', {class: 'line'}, html('b', {}, part.name), html('span', {class: 'role'}, role), html('span', {class: 'at'}, part.at)),
    facts.length > 0 && html('div', {class: 'facts'}, facts.join(' · ')),
    Object.entries(part.with ?? {}).map(([key, value]) => html('code', {}, `${key}: ${clipped(flow(value), 400)}`)));
}

function verdict(route) {
  const text = {
    unguarded: route.mount ? 'Unguarded: middleware doesn’t run for static mounts.' : 'Unguarded: no guard runs before the handler.',
    partly: 'Partly guarded: its guards run for only some of its requests.',
    exempt: 'Open on purpose: a policy lists it under except, or leaves its method out.',
  }[route.status];
  return text && html('p', {class: `verdict ${route.status}`}, text);
}

function showDetail(server, route) {
  if (!route) return byId('detail').replaceChildren();
  const hooks = (...events) => events.flatMap(event =>
    (route.hooks[event] ?? []).map(h => step('hook', h, event, !h.conditional && `on ${scopeOf(h)}`)));
  const fields = rows => (rows ?? []).map(row => step('end field', {name: row.name}, row.place, ...row.facts ?? []));
  const section = (title, tag, items) => items.length > 0 && [html('h3', {}, title), html(tag, {class: 'steps'}, items)];

  byId('detail').replaceChildren(html('div', {},
    html('h2', {}, methodBadge(route), ' ', route.label),
    route.at && html('p', {class: 'at'}, route.at),
    route.name && html('p', {class: 'at'}, `name: ${route.name}`),
    verdict(route),
    drawOnion(route, route.end),
    section('In order', 'ol', [
      ...hooks('before_serve'),
      ...route.layers.map(l => step(l.source, l, `${l.source} · priority ${l.priority}`, l.match && !l.conditional && `on ${scopeOf(l)}`)),
      server.core && !route.mount && step('end', {name: server.core}, 'core'),
      step('end', route.handler ?? {name: route.end}, route.handler && 'handler'),
      ...server.exceptions.map(name => step('hook', {name}, 'on error')),
      ...hooks('after_serve', 'before_output', 'after_output'),
    ].filter(Boolean)),
    section('Input', 'ul', fields(route.input)),
    section('Output', 'ul', fields(route.output)),
    section('Metadata', 'ul', metaOf(route).map(pair => step('meta', {name: pair}))),
    section('Dropped', 'ul', route.dropped.map(d => step('dropped', d, d.reason,
      d.reason === 'without' ? `added at ${d.added_at}` : `it already runs from ${d.added_at}`))),
    section('Policies', 'ul', route.policies.map(p => step(p.exempt ? 'exempt' : 'met', {name: scopeOf(p) + (p.meta ? ` with meta ${p.meta}` : ''), at: p.at},
      p.exempt ? 'exempt' : 'met', `requires ${p.require.join(', ')}`)))));
}
