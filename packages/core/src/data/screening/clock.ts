/** One actor's change, as a clock holds it. */
export interface Tick {
  /** The actor's index. */
  readonly actor: number
  readonly seq: number
}

type Page<T> = readonly (T | undefined)[]

/**
 * For each actor, its last change. A clock never changes, and shares its pages with those that it was made from:
 * a document gains an actor with each session, and a whole copy for each would take quadratic memory.
 */
export type Clock<T extends Tick> = readonly (Page<T> | undefined)[]

const PAGE = 64

/** An actor's last change. */
export const tickOf = <T extends Tick>(clock: Clock<T>, actor: number): T | undefined =>
  clock[Math.floor(actor / PAGE)]?.[actor % PAGE]

/** The later change of each actor, from some clocks and some further changes. */
export function latest<T extends Tick>(clocks: Iterable<Clock<T>>, ticks: Iterable<T>): Clock<T> {
  const pages: (Page<T> | undefined)[] = []
  const copied = new Set<number>()
  const note = (tick: T | undefined): void => {
    if (!tick || tick.seq <= (tickOf(pages, tick.actor)?.seq ?? 0)) return
    const at = Math.floor(tick.actor / PAGE)
    if (!copied.has(at)) pages[at] = pages[at]?.slice() ?? []
    copied.add(at)
    ;(pages[at] as T[])[tick.actor % PAGE] = tick
  }
  for (const clock of clocks) {
    clock.forEach((page, at) => {
      if (!pages[at]) pages[at] = page
      else if (pages[at] !== page) page?.forEach(note)
    })
  }
  for (const tick of ticks) note(tick)
  return pages
}
