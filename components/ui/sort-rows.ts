/** Sorts rows by one value. Rows whose value is undefined come last in either direction, and ties keep their order. */
export function sortRows<Row>(rows: readonly Row[], valueOfRow: (row: Row) => unknown, isDescending: boolean): Row[] {
  const entries = rows.map((row) => ({ row, value: valueOfRow(row) as string | number | undefined }));
  entries.sort(({ value: a }, { value: b }) => {
    if (a === undefined || b === undefined || a === b) return Number(a === undefined) - Number(b === undefined);
    return a > b === isDescending ? -1 : 1;
  });
  return entries.map(({ row }) => row);
}
