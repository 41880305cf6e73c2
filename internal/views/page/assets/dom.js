'use strict';

// Strings become text nodes here and nowhere else, so no name can become markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') node.addEventListener(name, value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(document.querySelector('svg').namespaceURI, tag), attributes, children);
const byId = id => document.getElementById(id);

const counted = (n, noun) => `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`;
const clipped = (text, most) => (text.length > most ? text.slice(0, most - 1) + '…' : text);
const scopeOf = binding => (binding.methods ? `${binding.methods} ` : '') + (binding.host ?? '') + (binding.match ?? '');
