import type { ChangeMetadata } from '@automerge/automerge/slim'
import { stampOf } from '../content/content.js'
import { isDerived } from '../content/derive.js'
import { feedOf } from '../content/replica.js'
import type { Space } from '../space/space.js'
import type { Listed } from './versions.js'

/**
 * Gives who wrote each change of a space; `null` for a derived one. The screen has checked that a change's
 * actor ends with the feed of the signed entry that carried it, and a feed's id commits to its author.
 */
export function authorsOf(space: Space): (change: ChangeMetadata) => Listed | null {
  const authors = new Map([[space.feed.id, space.session.identity.did]])
  for (const entry of space.log.entries) {
    const { feed, author } = stampOf(entry)
    authors.set(feed, author)
  }
  return ({ hash, actor, time }) =>
    isDerived(actor) ? null : { hash, author: authors.get(feedOf(actor)) ?? null, time: time * 1000 }
}
