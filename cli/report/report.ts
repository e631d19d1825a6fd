/** A report is plain data. Every string in it is shown as text, whatever it holds. */
export interface Report {
  readonly title: string;
  readonly subtitle?: string;
  readonly sections: readonly Section[];
}

export type Cell = string | number;

export interface Section {
  readonly title: string;
  readonly note?: string;
  readonly figures?: Readonly<Record<string, Cell>>;
  readonly charts?: readonly Chart[];
  readonly table?: Table;
}

export interface Table {
  readonly headings: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

export type Chart = BarChart | LineChart | HeatMap;

interface Captioned {
  readonly caption: string;
  readonly xTitle?: string;
  readonly yTitle?: string;
}

export interface BarChart extends Captioned {
  readonly kind: 'bars' | 'histogram';
  readonly labels: readonly string[];
  readonly values: readonly number[];
}

export interface LineChart extends Captioned {
  readonly kind: 'lines';
  readonly lines: readonly { name: string; points: readonly { x: number; y: number }[] }[];
}

export interface HeatMap extends Captioned {
  readonly kind: 'heat';
  readonly dieCount: number;
  readonly columnCount: number;
  /** Consecutive block numbers in each column of the map. The first column starts at block 0. */
  readonly blocksPerColumn: number;
  readonly cells: readonly HeatCell[];
}

export interface HeatCell {
  readonly die: number;
  readonly column: number;
  /** Over the cell's good blocks; absent if it has none. */
  readonly mean?: number;
  readonly badBlocks: number;
  readonly label: string;
}
