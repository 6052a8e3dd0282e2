export type PageLink = readonly [path: string, label: string];

interface Section {
  label: string;
  /** The main navigation links to the first page. A section with several pages shows them as tabs. */
  pages: readonly [PageLink, ...PageLink[]];
}

export const SECTIONS: readonly Section[] = [
  { label: "Overview", pages: [["/", "Overview"]] },
  { label: "Incidents", pages: [["/incidents", "Incidents"]] },
  {
    label: "Jobs",
    pages: [
      ["/jobs", "Jobs"],
      ["/schedule", "Schedule"],
    ],
  },
  {
    label: "Runs",
    pages: [
      ["/runs", "Runs"],
      ["/tools", "Tools"],
    ],
  },
  {
    label: "Advice & repairs",
    pages: [
      ["/jobs/advice", "Advice"],
      ["/repairs", "Repairs"],
    ],
  },
  { label: "Usage", pages: [["/usage", "Usage"]] },
  {
    label: "Instances",
    pages: [
      ["/instances", "Instances"],
      ["/providers", "Providers"],
    ],
  },
  { label: "Settings", pages: [["/settings", "Settings"]] },
];

/** A path that no section lists, such as a run's page, belongs to the section of its first segment. */
export function sectionOf(pathname: string): Section | undefined {
  const listing = (wanted: string): Section | undefined =>
    SECTIONS.find(({ pages }) => pages.some(([path]) => path === wanted));
  return listing(pathname) ?? listing(`/${pathname.split("/")[1]}`);
}
