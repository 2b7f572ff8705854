import { parseUrl } from '@kith/auth'
import { toHex } from '@kith/log'
import { asKithError } from '../../base/errors.js'
import { inWindow } from '../../base/window.js'
import { profileOf, shareProfile, type Stamped } from '../../space/profiles.js'
import type { Space } from '../../space/space.js'
import { frame, jsonBody, type Records } from '../../storage/records.js'
import type { Spaces } from '../spaces/spaces.js'
import type { SpaceIndex } from './space-index.js'

/** Keeps an identity's profile the same in its index and in its spaces: whichever has the newest gives it to the others. */
export class OwnProfile {
  readonly #index: SpaceIndex
  readonly #spaces: Spaces
  readonly #home: Records
  /** What the open spaces were last told of; `undefined` until the index has loaded. */
  #told: Stamped | null | undefined

  /** `home` is the identity's folder. */
  constructor(index: SpaceIndex, spaces: Spaces, home: Records) {
    this.#index = index
    this.#spaces = spaces
    this.#home = home
    index.space.changed.on(() => this.#tell())
  }

  /** Sets an encoded profile. Resolves once that is saved, and no space on this device will be left without it. */
  async set(text: string): Promise<void> {
    const index = this.#index
    if (!index.isLoaded) await index.whenLoaded()
    if (index.failure) throw index.failure
    // Even the same text gets a new time: another device may have set a different one since.
    const time = Math.max(Math.floor(index.space.me.now()), (index.profile?.time ?? 0) + 1)
    index.keep('profile', { time, text })
    await Promise.all([index.space.flush(), this.#tell(), this.#markClosedSpaces()])
    this.#spaces.uploadUnsent()
  }

  /** Takes a newer profile from a space, or gives it one. */
  visit(space: Space): void {
    const index = this.#index
    if (!index.isLoaded || space === index.space) return
    try {
      const found = profileOf(space, space.me.identity.did)
      if (found) index.keep('profile', found)
      if (index.profile) shareProfile(space, index.profile)
    } catch (error) {
      space.problem = asKithError(error, 'invalid-value', 'Could not share the profile')
    }
  }

  #tell(): Promise<void> | void {
    const { profile, isLoaded, failure, space: own } = this.#index
    if (!isLoaded || failure || profile === this.#told) return
    const isFirst = this.#told === undefined
    this.#told = profile
    for (const space of this.#spaces.all) if (space !== own) space.review()
    // A copy for `others`, which must not take opening the index.
    if (profile && !isFirst) return this.#home.put('profile', frame(jsonBody(profile))).catch(() => {})
  }

  /** A space that is marked as unsent is opened once a server is in reach, in this run or a later one. */
  async #markClosedSpaces(): Promise<void> {
    const unsent = this.#home.at('unsent')
    const { documents, workspaces } = this.#index.lists
    const ids = [...documents, ...workspaces].map(({ url }) => toHex(parseUrl(url).id))
    const marked = new Set((await unsent.list()).map(({ name }) => name))
    await inWindow(ids, async (id) => {
      const open = this.#spaces.find(id)
      if (open?.life.loaded && open.log.entries.length > 0) return open.routes.markUnsent()
      if (!marked.has(id) && (await this.#home.at('spaces', id, 'notes').get('complete')))
        await unsent.put(id, frame(Uint8Array.of(1)))
    })
  }
}
