import type { KithError } from '@kith/auth'

type Stage =
  | { name: 'loading' | 'filling' | 'open' }
  | { name: 'failed'; error: KithError; wasLoaded: boolean }
  | { name: 'closed'; last: Stage }

/**
 * Where a space is in its life: `loading`, then `open`, then `closed`. While an import has yet to give it its
 * first data it is `filling` instead of `open`. Any stage but the last can give way to `failed`.
 */
export class Life {
  /** Resolves when it is `loading` no longer. */
  readonly loading: Promise<void>
  #stage: Stage = { name: 'loading' }
  #imports = 0
  #leave = (): void => {}

  constructor() {
    this.loading = new Promise((resolve) => (this.#leave = resolve))
  }

  get stage(): Stage['name'] {
    return this.#stage.name
  }

  /** Whether its log is in memory. That stays so when it fails or closes. */
  get loaded(): boolean {
    const last = this.#last
    return last.name === 'failed' ? last.wasLoaded : last.name !== 'loading'
  }

  get closed(): boolean {
    return this.stage === 'closed'
  }

  /** Why it cannot be used at all. */
  get failure(): KithError | null {
    const last = this.#last
    return last.name === 'failed' ? last.error : null
  }

  /** Whether a backup is being imported into it. */
  get importing(): boolean {
    return this.#imports > 0
  }

  /** Storage has been read. */
  open(): void {
    if (this.stage === 'loading') this.#enter({ name: this.importing ? 'filling' : 'open' })
  }

  /** An import begins. Gives the function that ends it. */
  beginImport(hasData: boolean): () => void {
    this.#imports++
    if (this.stage === 'open' && !hasData) this.#enter({ name: 'filling' })
    return () => void (--this.#imports === 0 && this.fill())
  }

  /** An import writes the first data. */
  fill(): void {
    if (this.stage === 'filling') this.#enter({ name: 'open' })
  }

  fail(error: KithError): void {
    if (!this.closed && !this.failure) this.#enter({ name: 'failed', error, wasLoaded: this.loaded })
  }

  close(): void {
    this.#enter({ name: 'closed', last: this.#last })
  }

  get #last(): Stage {
    return this.#stage.name === 'closed' ? this.#stage.last : this.#stage
  }

  #enter(stage: Stage): void {
    this.#stage = stage
    this.#leave()
  }
}
