import { START } from '@kith/log'
import { LRUCache } from 'lru-cache'
import { toRefusal, type Context } from '../context.js'
import type { Mark } from '../store/books.js'

/** A mark is stored this long after it moves. One that is lost only costs a few repeated entries. */
const SAVE_MS = 1000

const NONE: Mark = { cursor: START, stamp: null }

/** How much this relay has of each of one peer's spaces. A mark moves only once that is stored, so a backup's marks fit its entries. */
export class Marks {
  readonly #peer: string
  readonly #context: Context
  readonly #recent = new LRUCache<string, Mark>({ maxSize: 4096, sizeCalculation: () => 1 })
  readonly #unsaved = new Map<string, Mark>()
  #timer: NodeJS.Timeout | undefined
  #saving: Promise<void> = Promise.resolve()

  constructor(peer: string, context: Context) {
    this.#peer = peer
    this.#context = context
  }

  async of(spaces: string[]): Promise<Mark[]> {
    const known = spaces.map((space) => this.#known(space))
    const unknown = spaces.filter((_, at) => !known[at])
    const stored = unknown.length > 0 ? await this.#context.store.books.marks(this.#peer, unknown) : null
    return spaces.map((space, at) => this.#known(space) ?? known[at] ?? stored!.get(space) ?? NONE)
  }

  async move(space: string, moved: Partial<Mark>): Promise<void> {
    const [old] = await this.of([space])
    const mark = { ...(this.#known(space) ?? old), ...moved }
    this.#recent.set(space, mark)
    this.#unsaved.set(space, mark)
    this.#timer ??= setTimeout(() => void this.save(), SAVE_MS).unref()
  }

  /** It never rejects. What could not be saved goes with the next. */
  save(): Promise<void> {
    clearTimeout(this.#timer)
    this.#timer = undefined
    return (this.#saving = this.#saving.then(async () => {
      const marks = new Map(this.#unsaved)
      try {
        if (marks.size > 0) await this.#context.store.books.setMarks(this.#peer, marks)
        for (const [space, mark] of marks) if (this.#unsaved.get(space) === mark) this.#unsaved.delete(space)
      } catch (error) {
        toRefusal(error, this.#context.logger)
      }
    }))
  }

  #known(space: string): Mark | undefined {
    return this.#unsaved.get(space) ?? this.#recent.get(space)
  }
}
