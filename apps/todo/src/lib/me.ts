import { doc, type Identity } from '@kith/svelte'
import { createContext } from 'svelte'
import { openFirstList } from './rows.js'

/** The person using the app: their identity, their name and their lists. */
export class Me {
  readonly identity: Identity
  readonly firstList = openFirstList()
  /** `joined` outlasts access, so that someone who is removed from a list can still learn why it has gone. */
  readonly #profile = doc('profile', { name: '', joined: {} as Record<string, true> })

  constructor(identity: Identity) {
    this.identity = identity
  }

  get did(): string {
    return this.identity.did
  }

  /** Empty until one is chosen. */
  get name(): string {
    return this.#profile.data.name
  }

  set name(name: string) {
    this.#profile.change((profile) => (profile.name = name.trim()))
  }

  /** The URLs of all lists but the first. */
  get otherLists(): string[] {
    if (!this.firstList.url) return []
    const held = this.identity.documents.filter(({ kind }) => kind === 'collection').map(({ url }) => url)
    const urls = new Set([...held, ...Object.keys(this.#profile.data.joined)])
    urls.delete(this.firstList.url)
    return [...urls]
  }

  remember(url: string): void {
    this.#profile.change((profile) => (profile.joined[url] = true))
  }

  forget(url: string): void {
    this.#profile.change((profile) => delete profile.joined[url])
  }
}

export const [getMe, setMe] = createContext<Me>()
