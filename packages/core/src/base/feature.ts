import { KithError } from '@kith/auth'

const features: Feature<unknown>[] = []

/** Fetches all that loads on first use. A page does so once it is idle, so that a first use works offline too. */
export const loadFeatures = (): Promise<unknown> => Promise.all(features.map((feature) => feature.load()))

/** Code that is downloaded when it is first used. */
export class Feature<M> {
  /** Its exports, once they are here. */
  loaded: M | null = null
  readonly #name: string
  readonly #import: () => Promise<M>
  #loading: Promise<M> | null = null

  /** `name` completes "The code for". */
  constructor(name: string, load: () => Promise<M>) {
    this.#name = name
    this.#import = load
    features.push(this)
  }

  /** Runs `use` with its exports: at once if they are here, so that a call keeps its place among the app's others. */
  async run<R>(use: (exports: M) => R | Promise<R>): Promise<R> {
    return use(this.loaded ?? (await this.load()))
  }

  /** Rejects with `not-found` if the download fails. The next call tries again. */
  load(): Promise<M> {
    return (this.#loading ??= this.#import().then(
      (exports) => (this.loaded = exports),
      (cause: unknown) => {
        this.#loading = null
        const message = `The code for ${this.#name} could not be downloaded. Connect, and reload the page.`
        throw new KithError('not-found', message, { cause })
      },
    ))
  }
}
