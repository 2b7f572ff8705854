import { digest, fromHex, toHex } from '@kith/log'
import { frame, type Records } from './records.js'

const nameOf = (id: string): string => toHex(digest('forgotten', fromHex(id)), 0, 16)

/** The spaces that a device has erased, and not opened since. An identity's own would otherwise never be asked for again. */
export class Forgotten {
  readonly #records: Records
  /** May have too many, as another tab may have opened one. It spares the other spaces a read. */
  #names: Promise<Set<string>> | null = null

  /** `home` is the identity's folder. */
  constructor(home: Records) {
    this.#records = home.at('forgotten')
  }

  async has(id: string): Promise<boolean> {
    this.#names ??= this.#records.list().then(
      (records) => new Set(records.map(({ name }) => name)),
      (error: unknown) => ((this.#names = null), Promise.reject(error)),
    )
    const names = await this.#names
    return names.size > 0 && names.has(nameOf(id)) && !!(await this.#records.get(nameOf(id)))
  }

  set(id: string, isForgotten: boolean): Promise<void> {
    return this.#records.put(nameOf(id), isForgotten ? frame(new Uint8Array()) : null)
  }

  /** Says that the stored list has grown. */
  outdate(): void {
    this.#names = null
  }
}
