import type { Place } from '@kith/svelte'
import { on } from 'svelte/events'

/** How far a pointer moves before a press is a drag, and how near the window's edge it scrolls, in px. */
const SLOP = 6
const EDGE = 90

/** Drags a row to another place, by mouse or finger. Rows carry their id in `data-id`. */
export class Drag {
  /** The row that is being dragged. */
  id: string | null = $state(null)
  /** Where it would land. */
  target: { id: string; side: 'before' | 'after' } | null = $state(null)

  /** Follows a press on a row until it ends. The row may scroll out of the page meanwhile. */
  start(press: PointerEvent, id: string, ondrop: (place: Place) => void): void {
    const rows = (press.target as Element).closest('ul')!
    let y = press.clientY
    let frame = 0

    const scroll = (): void => {
      scrollBy(0, (Math.min(0, y - EDGE) + Math.max(0, y - innerHeight + EDGE)) / 4)
      this.#aim(rows, y)
      frame = requestAnimationFrame(scroll)
    }
    const move = (event: PointerEvent): void => {
      y = event.clientY
      if (!this.id && Math.abs(y - press.clientY) < SLOP) return
      this.id = id
      frame ||= requestAnimationFrame(scroll)
      this.#aim(rows, y)
    }
    const end = (target?: Drag['target']): void => {
      for (const stop of stops) stop()
      cancelAnimationFrame(frame)
      this.id = this.target = null
      if (target) ondrop(target.side === 'before' ? { before: target.id } : { after: target.id })
    }
    const stops = [
      on(window, 'pointermove', move),
      on(window, 'pointerup', () => end(this.target)),
      on(window, 'pointercancel', () => end()),
      on(window, 'keydown', (event) => event.key === 'Escape' && end()),
    ]
  }

  /** A row that is dragged up lands before the one under the pointer, and one dragged down after it. */
  #aim(list: Element, y: number): void {
    const rows = [...list.children] as HTMLElement[]
    const over = rows.find((row) => y < row.getBoundingClientRect().bottom) ?? rows.at(-1)
    const id = over?.dataset.id
    if (!over || !id || id === this.id) return void (this.target = null)
    const from = rows.findIndex((row) => row.dataset.id === this.id)
    const { top, height } = over.getBoundingClientRect()
    const isBefore = from < 0 ? y < top + height / 2 : rows.indexOf(over) < from
    this.target = { id, side: isBefore ? 'before' : 'after' }
  }
}
