import { toHex } from '@kith/log'
import type { Platform } from '../api/platform.js'
import { Signal, until } from '../base/signal.js'

/** How long a tab has to answer. One that has crashed never said goodbye. */
const ANSWER_MS = 3000

/** How long a tab stands by for one that has asked, and then gone silent. */
const STAND_BY_MS = 30_000

/** What a tab wants to erase: one space or plain document by its URL, or else all of the identity. */
export interface Erasing {
  url: string | null
  discard: boolean
}

/** What tabs say to each other about erasing. `tab` is the sender. */
export type Word = { tab: string } & (
  | { type: 'hello' | 'here' | 'bye' }
  | ({ type: 'ask'; call: string } & Erasing)
  | { type: 'answer'; call: string; agrees: boolean }
  | { type: 'over'; call: string; isErased: boolean; heard: string[] }
)

/** Another tab's request to let go of something. */
export interface Call extends Erasing {
  /** The identity that the other tab runs as. */
  did: string
  /** A tab that agrees has saved what it had, and stopped using it. */
  answer(agrees: boolean): void
  /** Whether it was erased, and whether this tab's answer came in time. */
  over: Promise<{ isErased: boolean; wasHeard: boolean }>
}

/** Knows which other tabs there are, so that each can be asked before anything is erased under it. */
export class RollCall {
  readonly asked: Signal<Call> = new Signal()
  readonly #platform: Platform
  readonly #post: (word: Word) => void
  readonly #tab: string
  readonly #others = new Set<string>()
  readonly #heard = new Signal<Word>()

  constructor(platform: Platform, post: (word: Word) => void) {
    this.#platform = platform
    this.#post = post
    this.#tab = toHex(platform.random(8))
  }

  say(type: 'hello' | 'here' | 'bye'): void {
    this.#post({ type, tab: this.#tab })
    // A tab that leaves stands by no longer.
    if (type === 'bye') this.#heard.emit({ type, tab: this.#tab })
  }

  hear(word: Word, did: string): void {
    if (word.type === 'bye') this.#others.delete(word.tab)
    else this.#others.add(word.tab)
    if (word.type === 'hello') this.say('here')
    if (word.type === 'ask') this.#standBy(word, did)
    this.#heard.emit(word)
  }

  /** Asks every tab. `end` must be called, whatever they have said. */
  async ask(erasing: Erasing): Promise<{ agree: boolean; end(isErased: boolean): void }> {
    const [tab, call] = [this.#tab, toHex(this.#platform.random(8))]
    const answers = new Map<string, boolean>()
    const changed = new Signal()
    const stop = this.#heard.on((word) => {
      if (word.type === 'answer' && word.call === call) answers.set(word.tab, word.agrees)
      changed.emit()
    })
    const cancel = this.#platform.after(ANSWER_MS, () => {
      for (const other of this.#others) if (!answers.has(other)) this.#others.delete(other)
      changed.emit()
    })
    this.#post({ type: 'ask', tab, call, ...erasing })
    await until(changed, () => [...this.#others].every((other) => answers.has(other)))
    stop()
    cancel()
    return {
      agree: ![...answers.values()].includes(false),
      end: (isErased) => this.#post({ type: 'over', tab, call, isErased, heard: [...answers.keys()] }),
    }
  }

  #standBy({ tab: asker, call, url, discard }: Word & { type: 'ask' }, did: string): void {
    const tab = this.#tab
    const over: Call['over'] = new Promise((resolve) => {
      const end = (isErased = false, wasHeard = true): void => (
        stop(),
        cancel(),
        resolve({ isErased, wasHeard })
      )
      const cancel = this.#platform.after(STAND_BY_MS, end, true)
      const stop = this.#heard.on((word) => {
        if (word.type === 'over' && word.call === call) end(word.isErased, word.heard.includes(tab))
        else if (word.type === 'bye' && [asker, tab].includes(word.tab)) end()
      })
    })
    this.asked.emit({
      url,
      discard,
      did,
      over,
      answer: (agrees) => this.#post({ type: 'answer', tab, call, agrees }),
    })
  }
}
