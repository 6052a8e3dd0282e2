/**
 * A value as JSON text, for passing thousands of fields to a client component. React serialises props one field at a
 * time, which takes about ten times as long as `JSON.stringify`. The value must survive a round trip through JSON.
 */
export type Packed<Value> = string & { readonly unpacksTo?: Value };

export function pack<Value>(value: Value): Packed<Value> {
  return JSON.stringify(value);
}

export function unpack<Value>(packed: Packed<Value>): Value {
  return JSON.parse(packed);
}
