import type { Page } from './facts.js'

const ROWS = 50

/** Where the page at `from` starts: at the last one, if there is nothing so far on. */
export const startOf = (total: number, from: number, size: number): number =>
  from < total ? Math.max(0, from) : Math.max(0, Math.ceil(total / size) - 1) * size

/** One page of a list of `total` rows. Only its own rows are worked out. */
export function pageOf<T>(total: number, wanted: number, rowAt: (index: number) => T): Page<T> {
  const from = startOf(total, wanted, ROWS)
  const rows = Array.from({ length: Math.min(ROWS, total - from) }, (_, at) => rowAt(from + at))
  return { total, from, size: ROWS, rows }
}
