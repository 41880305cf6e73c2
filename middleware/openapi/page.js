'use strict';

const root = document.getElementById('docs');

// The page's own query goes along, since it may hold the token that a guard wants.
const address = query => location.pathname + (location.search ? location.search + '&' : '?') + query;

const load = (tag, attributes) => new Promise((onload, onerror) =>
  document.head.append(Object.assign(document.createElement(tag), attributes, {onload, onerror})));

// Descriptions come from doc comments and tags, where < and * mean only themselves.
function plainText({React}) {
  const Text = ({source, className}) => typeof source !== 'string' || !source ? null :
    React.createElement('div', {className: `renderedMarkdown ${className ?? ''}`}, React.createElement('p', {className: 'plain-text'}, source));
  return {wrapComponents: {Markdown: () => Text}};
}

Promise.all([
  load('link', {rel: 'stylesheet', href: address(root.dataset.style)}),
  load('script', {src: address(root.dataset.bundle)}),
]).then(() => SwaggerUIBundle({
  domNode: root,
  url: address(root.dataset.document),
  plugins: [plainText],
  deepLinking: true,
  tryItOutEnabled: true,
  validatorUrl: null,
}), () => root.append('The page’s files could not be loaded.'));
