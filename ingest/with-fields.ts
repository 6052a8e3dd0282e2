/**
 * Returns `{ ...object, ...fields }`. On Node 20, an object literal that begins with a spread gets a hidden class of its
 * own for each field that follows, which makes it many times slower to build and to read.
 */
export function withFields<Base extends object, More extends object>(object: Base, fields: More): Base & More {
  // Assigning to `__proto__`, which parsed JSON can have as a key, would change the copy's prototype.
  return Object.hasOwn(object, "__proto__") ? { ...object, ...fields } : Object.assign({}, object, fields);
}
