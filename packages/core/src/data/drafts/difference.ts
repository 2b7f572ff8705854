import { gaps, type Gap } from './align.js'

/** Whether an index is inside a surrogate pair. */
export const isLow = (text: string, index: number): boolean => (text.charCodeAt(index) & 0xfc00) === 0xdc00

/** The one stretch outside which two texts, or two stretches of them, are equal. No surrogate pair is split. */
export function difference(
  before: string,
  after: string,
  { from, fromEnd, to, toEnd }: Gap = { from: 0, fromEnd: before.length, to: 0, toEnd: after.length },
): Gap {
  const shorter = Math.min(fromEnd - from, toEnd - to)
  let start = 0
  while (start < shorter && before[from + start] === after[to + start]) start++
  if (start > 0 && isLow(before, from + start)) start--
  let end = 0
  while (start + end < shorter && before[fromEnd - 1 - end] === after[toEnd - 1 - end]) end++
  if (end > 0 && isLow(before, fromEnd - end)) end--
  return { from: from + start, fromEnd: fromEnd - end, to: to + start, toEnd: toEnd - end }
}

/** The most insertions and deletions that are searched for. The search takes their square. */
const MOST_EDITS = 400

/** Ever smaller pieces by which to compare texts: lines, words, and code points. */
const PIECES = [/[^\n\ufffc]*[\n\ufffc]?/g, /\S*\s*/g, /[^]/gu]

/** The fewest edits between two lists, last first, by Myers's algorithm; `null` if they are too many. */
function fewest(a: readonly string[], b: readonly string[]): Gap[] | null {
  // Row `d` says how far into `a` a path of `d` edits gets, by how many of them are deletions.
  const rows: number[][] = []
  const isInsertion = (d: number, i: number): boolean =>
    i === 0 || (i < d && rows[d - 1][i - 1] < rows[d - 1][i])
  for (let d = 0, steps = 0; d <= MOST_EDITS && steps < 16 * a.length + MOST_EDITS ** 2; d++) {
    const row: number[] = (rows[d] = [])
    for (let i = 0; i <= d; i++) {
      let x = d === 0 ? 0 : isInsertion(d, i) ? rows[d - 1][i] : rows[d - 1][i - 1] + 1
      for (; x < a.length && a[x] === b[x + d - 2 * i]; steps++) x++
      row.push(x)
      if (x !== a.length || x + d - 2 * i !== b.length) continue
      const found: Gap[] = []
      for (; d > 0; d--) {
        const deleted = isInsertion(d, i) ? 0 : 1
        const from = rows[d - 1][(i -= deleted)]
        const to = from + d - 1 - 2 * i
        found.push({ from, fromEnd: from + deleted, to, toEnd: to + 1 - deleted })
      }
      return found
    }
  }
  return null
}

/** Joins gaps, which are last first, that have at most `near` units between them. */
function closed(found: readonly Gap[], near: number): Gap[] {
  const kept: Gap[] = []
  for (const gap of found) {
    const next = kept.at(-1)
    if (next && next.from - gap.fromEnd <= near) Object.assign(next, { from: gap.from, to: gap.to })
    else kept.push({ ...gap })
  }
  return kept
}

function search(before: string, after: string, within: Gap, level: number): Gap[] {
  const gap = difference(before, after, within)
  const sizes = [gap.fromEnd - gap.from, gap.toEnd - gap.to]
  if (sizes.includes(0) || level === PIECES.length) return sizes[0] + sizes[1] > 0 ? [gap] : []
  if (sizes[0] + sizes[1] <= MOST_EDITS) level = PIECES.length - 1
  const isLast = level === PIECES.length - 1
  const [a, b] = [before.slice(gap.from, gap.fromEnd), after.slice(gap.to, gap.toEnd)].map(
    (text) => text.match(PIECES[level]) as string[],
  )
  const found = fewest(a, b) ?? (isLast ? null : gaps(a, b))
  if (!found) return [gap]
  const offsets = (pieces: string[], at: number): number[] => [
    at,
    ...pieces.map(({ length }) => (at += length)),
  ]
  const [from, to] = [offsets(a, gap.from), offsets(b, gap.to)]
  const placed = found.map((one) => ({
    from: from[one.from],
    fromEnd: from[one.fromEnd],
    to: to[one.to],
    toEnd: to[one.toEnd],
  }))
  // Unrelated texts have words and letters in common by chance. Keeping those is slow, and merges to nonsense.
  const kept = placed.reduce((size, one) => size - (one.fromEnd - one.from), sizes[0])
  const isChance = sizes[0] + sizes[1] > MOST_EDITS && kept < Math.min(...sizes) / 2
  const rest = closed(placed, isChance ? 16 : 0)
  if (isLast) return rest.length > 16 ? closed(rest, 2) : rest
  return rest.flatMap((one) => search(before, after, one, level + 1))
}

/**
 * Where two texts differ, last first. For a small difference these are the fewest edits. A large one is narrowed
 * by lines and then by words, so the time grows only with the length.
 */
export const differences = (before: string, after: string): Gap[] =>
  search(before, after, { from: 0, fromEnd: before.length, to: 0, toEnd: after.length }, 0)
