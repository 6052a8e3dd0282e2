import type { ReactNode } from "react";
import { FilterMenu } from "../ui/filter-menu.tsx";

interface Props {
  tags: string[];
  chosen: string[];
  onChange(chosen: string[]): void;
}

/** Shows nothing until some job has a tag. */
export function TagFilter({ tags, chosen, onChange }: Props): ReactNode {
  const options = [...new Set([...tags, ...chosen])].map((tag) => ({ value: tag, label: tag }));
  return options.length > 0 && <FilterMenu label="Tag" options={options} chosen={chosen} onChange={onChange} />;
}
