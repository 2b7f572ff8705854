import type { List } from '../rows.js'
import { reason } from '../words.js'

/** How many items are edited between two chances to paint. */
const SLICE = 50

/** Lets the page paint and take input. A timer would do, but a hidden tab's timers are slowed. */
function breathe(): Promise<unknown> {
  const { port1, port2 } = new MessageChannel()
  port2.postMessage(null)
  return new Promise((resolve) => (port1.onmessage = resolve)).finally(() => port1.close())
}

/**
 * Carries out a person's actions on a list, in order, and undoes each as a whole.
 *
 * To keep the page alive, an action on thousands of items is done, and undone, in slices. Each slice is one
 * of Kith's undo steps, so this counts the steps that each action took.
 */
export class Actions {
  /** From 0 to 1 while a long action runs. */
  progress: number | null = $state(null)
  /** Why the last action failed. */
  error = $state('')
  readonly #list: List
  #done: number[] = $state([])
  #undone: number[] = $state([])
  #last: Promise<void> = Promise.resolve()

  constructor(list: List) {
    this.#list = list
  }

  get canUndo(): boolean {
    return this.#done.length > 0 && this.#list.canUndo
  }

  get canRedo(): boolean {
    return this.#undone.length > 0 && this.#list.canRedo
  }

  /**
   * One action: `edit` for each of `items`. It returns `false` where it finds nothing to change. A small one that `isEager`
   * does not wait for the list to be ready, since Kith can add, tick and remove before then.
   */
  run<T>(items: readonly T[], edit: (item: T) => unknown, isEager = false): Promise<void> {
    return this.#inTurn(async () => {
      if (!isEager || items.length > SLICE) await this.#list.whenReady()
      const before = this.#list.items
      let steps = 0
      for (let start = 0; start < items.length; start += SLICE) {
        let changed = false
        try {
          this.#list.asOneStep(() => {
            for (const item of items.slice(start, start + SLICE)) if (edit(item) !== false) changed = true
          })
        } finally {
          if (changed) this.#count(++steps)
        }
        await this.#pause((start + SLICE) / items.length)
      }
      // If Kith has queued it, the next action would look at rows that lack it.
      if (steps > 0 && this.#list.items === before) await this.#list.whenReady()
    })
  }

  undo(): Promise<void> {
    return this.#inTurn(() => this.#replay(this.#done, this.#undone, () => this.#list.undo()))
  }

  redo(): Promise<void> {
    return this.#inTurn(() => this.#replay(this.#undone, this.#done, () => this.#list.redo()))
  }

  #count(steps: number): void {
    if (steps > 1) this.#done.pop()
    this.#done.push(steps)
    this.#undone = []
  }

  async #replay(from: number[], to: number[], step: () => void): Promise<void> {
    await this.#list.whenReady()
    const steps = from.pop()
    if (!steps) return
    to.push(steps)
    for (let done = 1; done <= steps; done++) {
      step()
      await this.#pause(done / steps)
    }
  }

  #pause(progress: number): Promise<unknown> {
    this.progress = progress < 1 ? progress : null
    return breathe()
  }

  #inTurn(action: () => Promise<void>): Promise<void> {
    return (this.#last = this.#last.then(async () => {
      try {
        this.error = ''
        await action()
      } catch (error) {
        this.error = reason(error)
        this.progress = null
      }
    }))
  }
}
