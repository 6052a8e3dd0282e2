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

/** Packs rows that all have the same fields, and names the fields only once. */
export type PackedRows<Row> = Packed<[fields: (keyof Row)[], ...rows: Row[keyof Row][][]]>;

export function packRows<Row extends object>(rows: readonly Row[]): PackedRows<Row> {
  const fields = Object.keys(rows[0] ?? {}) as (keyof Row)[];
  return pack([fields, ...rows.map((row) => fields.map((field) => row[field]))]);
}

export function unpackRows<Row>(packed: PackedRows<Row>): Row[] {
  const [fields, ...rows] = unpack(packed);
  return rows.map((values) => {
    const row: Partial<Row> = {};
    fields.forEach((field, index) => {
      row[field] = values[index];
    });
    return row as Row;
  });
}
