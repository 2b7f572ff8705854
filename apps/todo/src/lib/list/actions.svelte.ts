import type { List } from '../rows.js'
import { reason } from '../words.js'

/** One thing that a person did, in words: `deleted`, and the title if it was done to one to-do. */
export interface Deed {
  did: string
  title?: string
}

/** What the list tells a person on the spot, and the one thing that it offers to do about it. */
export interface Remark {
  text: string
  title?: string
  offer?: { label: string; run: () => unknown }
}

interface Options<T> {
  /** Puts it in words, given the items that it has changed. */
  words: (changed: readonly T[]) => Deed
  /** A small one need not wait for the list to be ready, since Kith can add, tick and remove before then. */
  isEager?: boolean
  /** Whether to say that it was done, and offer Undo. */
  isSaid?: boolean
  /** Gives an earlier deed that this is part of. */
  partOf?: () => Deed | undefined
}

/** How many items are edited between two chances to paint. */
const SLICE = 50

/** The deed that each of Kith's undo steps is part of. Those steps outlast a list's page, as the sidebar keeps it open. */
const deeds = new WeakMap<object, Deed>()
const UNNAMED: Deed = { did: 'changed the list' }
const deedOf = (step: object | null): Deed | undefined => (step ? (deeds.get(step) ?? UNNAMED) : undefined)

/** Lets the page paint and take input. A timer would do, but a hidden tab's timers are slowed. */
function breathe(): Promise<unknown> {
  const { port1, port2 } = new MessageChannel()
  port2.postMessage(null)
  return new Promise((resolve) => (port1.onmessage = resolve)).finally(() => port1.close())
}

/**
 * Carries out a person's actions on a list, in order, and undoes each as a whole.
 *
 * To keep the page alive, an action on thousands of items is done, and undone, in slices. Each slice is one of
 * Kith's undo steps, as is each run of typing, so a deed may have many.
 */
export class Actions {
  /** From 0 to 1 while a long action runs; `'unknown'` while one is undone. */
  progress: number | 'unknown' | null = $state(null)
  /** Why the last action failed. */
  error = $state('')
  /** It goes with the next edit, so its Undo cannot take back anything else. */
  remark: Remark | null = $state.raw(null)
  readonly #list: List
  #last = Promise.resolve(true)

  constructor(list: List) {
    this.#list = list
  }

  /** What Undo would take back. */
  get lastDeed(): Deed | undefined {
    return deedOf(this.#list.undoStep)
  }

  /** One action: `edit` for each of `items`. That returns `false` where it finds nothing to change. Gives whether all went well. */
  run<T>(items: readonly T[], edit: (item: T) => unknown, options: Options<T>): Promise<boolean> {
    const list = this.#list
    return this.#inTurn(async () => {
      if (!options.isEager || items.length > SLICE) await list.whenReady()
      const deed = options.partOf?.() ?? { ...UNNAMED }
      const changed: T[] = []
      for (let start = 0; start < items.length; start += SLICE) {
        if (start > 0) await this.#pause(start / items.length)
        const [step, count] = [list.undoStep, changed.length]
        try {
          list.asOneStep(() => {
            for (const item of items.slice(start, start + SLICE)) if (edit(item) !== false) changed.push(item)
          })
        } finally {
          if (changed.length > count) {
            // If Kith has queued it, it has no step yet, and the next action would look at rows that lack it.
            if (list.undoStep === step) await list.whenReady()
            this.claim(Object.assign(deed, { title: undefined }, options.words(changed)))
          }
        }
      }
      if (changed.length > 0 && options.isSaid && this.lastDeed === deed) this.#say('', deed, 'undo')
    })
  }

  /** Counts the step that was just made as part of `deed`. Gives whether it is a new one. */
  claim(deed: Deed): boolean {
    const step = this.#list.undoStep
    if (!step || deeds.has(step)) return false
    deeds.set(step, deed)
    this.remark = null
    return true
  }

  undo(): Promise<boolean> {
    return this.#reverse('undo')
  }

  redo(): Promise<boolean> {
    return this.#reverse('redo')
  }

  /** Undoes, with no word, the steps of `deed` that nothing has come after. Gives how many. */
  async withdraw(deed: Deed): Promise<number> {
    let steps = 0
    await this.#inTurn(async () => {
      for (; this.lastDeed === deed; steps++) this.#list.undo()
    })
    return steps
  }

  #reverse(way: 'undo' | 'redo'): Promise<boolean> {
    const list = this.#list
    return this.#inTurn(async () => {
      await list.whenReady()
      const next = (): Deed | undefined => deedOf(list[`${way}Step`])
      const deed = next()
      if (!deed) return
      const before = list.items
      this.remark = null
      for (list[way](); next() === deed; list[way]()) await this.#pause('unknown')
      if (list.items === before) this.#say(`Nothing to ${way}, as it has changed since you `, deed)
      else if (way === 'undo') this.#say('Undone: ', deed, 'redo')
      else this.#say('Redone: ', deed, 'undo')
    })
  }

  #say(lead: string, { did, title }: Deed, way?: 'undo' | 'redo'): void {
    const offer = way && { label: way === 'undo' ? 'Undo' : 'Redo', run: () => this[way]() }
    this.remark = { text: (lead + did).replace(/^./, (letter) => letter.toUpperCase()), title, offer }
  }

  #pause(progress: Actions['progress']): Promise<unknown> {
    this.progress = progress
    return breathe()
  }

  #inTurn(action: () => Promise<void>): Promise<boolean> {
    // The person may leave the page before it is done.
    const letGo = this.#list.watch(() => {})
    return (this.#last = this.#last.then(async () => {
      try {
        this.error = ''
        await action()
        return true
      } catch (error) {
        this.error = reason(error)
        return false
      } finally {
        this.progress = null
        letGo()
      }
    }))
  }
}
