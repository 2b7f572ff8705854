import { differences, isLow } from './difference.js'

/** Deletes `count` UTF-16 units of a text at `at`, and inserts `text` there. */
export interface Splice {
  readonly at: number
  readonly count: number
  readonly text: string
}

const spliced = (whole: string, { at, count, text }: Splice): string =>
  whole.slice(0, at) + text + whole.slice(at + count)

/** The edits from one text to another, the last first. Text that was typed or deleted ends at `caret`. */
function splicesBetween(before: string, after: string, caret = 0): Splice[] {
  let same = 0
  const most = Math.min(before.length, after.length - caret)
  while (same < most && before[before.length - 1 - same] === after[after.length - 1 - same]) same++
  if (same > 0 && isLow(after, after.length - same)) same--
  const head = after.slice(0, after.length - same)
  return differences(before.slice(0, before.length - same), head).map(({ from, fromEnd, to, toEnd }) => ({
    at: from,
    count: fromEnd - from,
    text: head.slice(to, toEnd),
  }))
}

/** Whether only one insertion, or one deletion, leads from one text to another. In "aa" an "a" could go anywhere. */
function isPlainEdit(before: string, after: string): boolean {
  const [short, long] = before.length < after.length ? [before, after] : [after, before]
  let [start, end] = [0, 0]
  while (start < short.length && short[start] === long[start]) start++
  while (end < short.length && short[short.length - 1 - end] === long[long.length - 1 - end]) end++
  return start + end === short.length
}

/**
 * Relates a stored text to what a field shows of it. The two differ in line breaks, and while others' edits are held
 * back for an IME. Edits of either side find their place in the other, however far the two have drifted.
 */
export class Mirror {
  text = ''
  shown = ''
  /** Whether `text` has had edits that `shown` lacks. */
  isBehind = false
  readonly #render: (text: string) => string
  /** For each unit of `text`, its index in `shown`; -1 if it came since. One that cannot show has its neighbour's. */
  #places: number[] = []

  /** An `<input>` drops line breaks, and a `<textarea>` spells them `\n`. */
  constructor(isOneLine: boolean) {
    this.#render = (text) => (isOneLine ? text.replace(/[\r\n]/g, '') : text.replace(/\r\n?/g, '\n'))
  }

  /** The stored text has become `text`. `recorded` gives the edits that were made, and is asked only if they are in doubt. */
  follow(text: string, recorded: () => readonly Splice[]): void {
    if (text === this.text) return
    this.isBehind = true
    const known = isPlainEdit(this.text, text) ? [] : recorded()
    for (const splice of known.reduce(spliced, this.text) === text ? known : splicesBetween(this.text, text))
      this.#apply(splice, () => -1)
  }

  /** The field has come to show `value`. Gives the edits to make to the stored text, in order. */
  edit(value: string, caret: number): Splice[] {
    const made: Splice[] = []
    for (const { at, count, text } of splicesBetween(this.shown, value, caret)) {
      const isGone = (index: number): boolean => this.#places[index] >= at && this.#places[index] < at + count
      const first = this.#places.findIndex((_, index) => isGone(index))
      // What others have put into the stretch stays.
      const own: Splice[] = []
      for (let end = this.#places.length; first >= 0 && end > first; end--) {
        const last = end
        while (isGone(end - 1)) end--
        if (end < last) own.push({ at: end, count: last - end, text: '' })
      }
      if (text) own.push({ at: first < 0 ? this.#after(at) : first, count: 0, text })
      if (text && own.length > 1) own.push({ ...own.pop()!, count: own.pop()!.count })
      this.#places = this.#places.map((place) => (place >= at + count ? place + text.length - count : place))
      for (const splice of own) this.#apply(splice, (offset) => at + offset)
      made.push(...own)
    }
    this.shown = value
    return made
  }

  /** Brings `shown` up to date, and gives where a selection then lies. A caret stays with the text before it. */
  show(start: number, end: number): [start: number, end: number] {
    const { text } = this
    const first = this.#places.findIndex((place) => place >= start && place < end)
    const [from, to] = [first < 0 ? this.#after(end) : first, this.#after(end)]
    this.shown = this.#render(text)
    this.isBehind = false
    let next = 0
    const hides = (index: number): boolean =>
      text[index] !== this.shown[next] && (text[index + 1] === '\n' || this.#render(text[index]) === '')
    this.#places = Array.from({ length: text.length }, (_, index) =>
      Math.min(this.shown.length - 1, hides(index) ? next : next++),
    )
    return [this.#render(text.slice(0, from)).length, this.#render(text.slice(0, to)).length]
  }

  /** The index in `text` just after all that is left of what shows before `place`. */
  #after(place: number): number {
    return this.#places.findLastIndex((one) => one >= 0 && one < place) + 1
  }

  #apply(splice: Splice, placeOf: (offset: number) => number): void {
    const { at, count, text } = splice
    const fresh = Array.from({ length: text.length }, (_, offset) => placeOf(offset))
    this.#places = this.#places.slice(0, at).concat(fresh, this.#places.slice(at + count))
    this.text = spliced(this.text, splice)
  }
}
