
const plan = JSON.parse(byId('plan').textContent);
const state = {server: plan.servers[0], view: 'routes', onlyUnguarded: false, shown: [], selected: null};
const rowHeight = 32; // as in the style sheet
const scroller = byId('scroller'), table = byId('table'), search = byId('search');

function prepare(server) {
  const widest = (text, least, most) => Math.min(most, server.routes.reduce((n, route) => Math.max(n, text(route).length), least));
  for (const route of server.routes) {
    route.layers = route.middleware.map(i => plan.layers[i]);
    route.method = route.methods.join(',') || 'ANY';
    route.label = route.unmatched ? 'unmatched requests' : route.host + route.route;
    route.end = route.handler?.name ?? (route.mount ? 'static files' : '404, 405 or 308');
    const parts = [...route.layers, ...Object.values(route.hooks).flat()];
    route.text = [route.method, route.label, route.end, route.at, route.name ?? '', ...metaOf(route), ...parts.flatMap(p => [p.name, p.use ?? ''])].join('\n').toLowerCase();
  }
  server.everywhere = server.routes.at(-1).layers.filter(l => !l.conditional);
  server.widths = {route: widest(r => r.label, 24, 60), handler: widest(r => r.handler?.name ?? '', 14, 32)};
  judge(server);
}

function judge(server) {
  const guards = server.columns.filter(column => column.guard);
  for (const route of server.routes) {
    const has = kind => guards.some(column => route.cells[column.id] === kind);
    if (route.unmatched || has('always')) route.status = '';
    else if (route.policies.length > 0 && route.policies.every(p => p.exempt)) route.status = 'exempt';
    else if (guards.some(column => route.settled?.includes(column.id))) route.status = 'exempt';
    else route.status = has('sometimes') ? 'partly' : 'unguarded';
  }
}

const isOpen = route => route.status === 'unguarded' || route.status === 'partly';
const routeCount = routes => routes.filter(route => !route.unmatched).length;
const press = (button, pressed) => button.setAttribute('aria-pressed', pressed);

function matches(route, words) {
  return words.every(word => (word.length > 1 && word[0] === '-' ? !route.text.includes(word.slice(1)) : route.text.includes(word)));
}

function render() {
  const {server} = state, view = views[state.view];
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  state.shown = server.routes.filter(route => (!state.onlyUnguarded || isOpen(route)) && matches(route, words));

  plan.servers.forEach((s, i) => press(byId('servers').children[i], s === server));
  for (const name of Object.keys(views)) press(byId(`show-${name}`), name === state.view);
  const open = server.routes.filter(isOpen).length, total = routeCount(server.routes), shown = routeCount(state.shown);
  press(byId('unguarded'), state.onlyUnguarded);
  byId('unguarded').textContent = `${open.toLocaleString('en')} unguarded`;
  const guards = server.columns.filter(column => column.guard).map(column => column.name);
  byId('unguarded').title = `Show only routes that lack a guard. Guards: ${guards.join(', ') || 'none'}. Change them in the matrix.`;
  byId('unguarded').classList.toggle('some', open > 0);
  byId('count').textContent = (shown === total ? '' : `${shown.toLocaleString('en')} of `) + counted(total, 'route');
  byId('empty').hidden = state.shown.length > 0;
  byId('legend').replaceChildren(html('div', {}, view.legend()));

  table.className = state.view;
  table.setAttribute('aria-rowcount', state.shown.length + 1);
  table.style.setProperty('--columns', server.columns.length);
  table.style.setProperty('--route', `${server.widths.route * 8 + 84}px`);
  table.style.setProperty('--handler', `${server.widths.handler * 8 + 16}px`);
  table.tHead.replaceChildren(html('tr', {}, view.head(server, toggleGuard)));
  select(state.shown.includes(state.selected) ? state.selected : state.shown[0]);
}

// Only the rows in sight exist, so the page is as quick with any number of routes.
function renderRows() {
  const margin = 15, visible = Math.ceil(scroller.clientHeight / rowHeight);
  const first = Math.max(0, Math.min(Math.floor(scroller.scrollTop / rowHeight), state.shown.length - visible) - margin);
  const rows = state.shown.slice(first, first + visible + 2 * margin);
  const gap = count => {
    const row = html('tr', {class: 'gap', 'aria-hidden': true}, html('td'));
    row.style.height = `${count * rowHeight}px`;
    return row;
  };
  table.tBodies[0].replaceChildren(gap(first), ...rows.map((route, i) => html('tr', {
    class: `row ${route.status}`, 'aria-selected': route === state.selected, 'aria-rowindex': first + i + 2, click: () => select(route),
  }, views[state.view].row(state.server, route))), gap(state.shown.length - first - rows.length));
}

function select(route) {
  state.selected = route;
  renderRows();
  showDetail(state.server, route);
  const place = new URLSearchParams({server: state.server.name, view: state.view});
  if (search.value) place.set('q', search.value);
  if (route) place.set('route', `${route.method} ${route.label}`);
  try {
    history.replaceState(null, '', `#${place}`);
  } catch {
    // A sandboxed viewer may refuse, and only the link to this place is lost.
  }
}

function reveal(route) {
  const top = state.shown.indexOf(route) * rowHeight, room = scroller.clientHeight - table.tHead.offsetHeight - rowHeight;
  scroller.scrollTop = Math.min(top, Math.max(scroller.scrollTop, top - room));
  select(route);
}

function toggleGuard(column) {
  column.guard = !column.guard;
  judge(state.server);
  render();
  table.tHead.querySelectorAll('button')[state.server.columns.indexOf(column)].focus();
}

function change(update) {
  Object.assign(state, update);
  scroller.scrollTop = 0;
  render();
  if (state.selected) reveal(state.selected);
}

function onKey(event) {
  const move = {ArrowDown: 1, ArrowUp: -1}[event.key];
  if (event.key === '/' && event.target !== search) {
    event.preventDefault();
    search.select();
  } else if (move && !byId('detail').contains(event.target)) {
    event.preventDefault();
    const next = state.shown[state.shown.indexOf(state.selected) + move];
    if (next) reveal(next);
  }
}

function followLink() {
  const place = new URLSearchParams(location.hash.slice(1));
  const server = plan.servers.find(s => s.name === place.get('server')) ?? plan.servers[0];
  search.value = place.get('q') ?? '';
  change({
    server,
    view: place.get('view') === 'matrix' ? 'matrix' : 'routes',
    selected: server.routes.find(route => `${route.method} ${route.label}` === place.get('route')),
  });
}

plan.servers.forEach(prepare);
byId('servers').append(...plan.servers.map(server =>
  html('button', {type: 'button', click: () => change({server})}, html('b', {}, server.name), ' ', html('span', {}, server.address))));
if (plan.workers) {
  byId('workers').hidden = false;
  byId('workers').textContent = `${counted(plan.workers.length, 'worker')}: ${plan.workers.join(', ')}`;
}
if (plan.warnings.length > 0) {
  byId('warnings').hidden = false;
  byId('warnings').firstChild.textContent = counted(plan.warnings.length, 'warning');
  byId('warnings').lastChild.textContent = plan.warnings.join('\n');
}
for (const view of Object.keys(views)) byId(`show-${view}`).addEventListener('click', () => change({view}));
byId('unguarded').addEventListener('click', () => change({onlyUnguarded: !state.onlyUnguarded}));
search.addEventListener('input', () => change({}));
scroller.addEventListener('scroll', renderRows, {passive: true});
new ResizeObserver(renderRows).observe(scroller);
document.addEventListener('keydown', onKey);
window.addEventListener('hashchange', followLink);
followLink();
