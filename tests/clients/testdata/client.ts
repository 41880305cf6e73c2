import createClient from 'openapi-fetch';
import type {paths} from './bookshop.js';

declare const process: {argv: string[]};

const baseUrl = process.argv[2];
const visitor = createClient<paths>({baseUrl});
const clerk = createClient<paths>({baseUrl, headers: {Authorization: 'Bearer demo'}});
const body = {title: 'Persuasion', author: 'Jane Austen', stock: 2};

const refused = await visitor.POST('/books', {body});
console.log(refused.error?.status, refused.error?.detail);

const added = await clerk.POST('/books', {body});
const id: number = added.data!.id;
const shown = await visitor.GET('/books/{id}', {params: {path: {id}}});
console.log(added.response.status, shown.data?.title);

const found = await visitor.GET('/books', {params: {query: {q: 'austen', limit: 5}}});
console.log(found.data?.map(book => book.title).join(', '));

const invalid = await clerk.POST('/orders', {body: {book: id, quantity: 11}});
console.log(invalid.error?.errors?.[0].field);

// The types must refuse what the service would.
export function mistakes() {
  // @ts-expect-error The author is required.
  void clerk.POST('/books', {body: {title: 'Emma', stock: 1}});
  // @ts-expect-error An ID is a number.
  void visitor.GET('/books/{id}', {params: {path: {id: 'one'}}});
}
