import { expect, type Page } from '@playwright/test'
import { add, itemsOf, openDoc, statusOf } from './core-setup.js'

/** Ada invites Bob, both write, she makes him a reader, and then removes him. Their clients have started. */
export async function inviteStory(ada: Page, bob: Page): Promise<void> {
  await openDoc(ada)
  await add(ada, 'before the invite')
  const link = await ada.evaluate(() => doc.inviteLink('writer'))
  expect(link.startsWith(`${new URL(ada.url()).origin}/doc/automerge:`)).toBe(true)

  const did = await bob.evaluate(async (link) => {
    window.doc = kith.docFromUrl((await kith.acceptInvite(link)).docUrl)
    return (await kith.identity()).did
  }, link)
  await statusOf(bob).toMatchObject({ ready: true, online: true })
  await itemsOf(bob).toEqual(['before the invite'])
  await add(bob, 'from Bob')
  await itemsOf(ada).toEqual(['before the invite', 'from Bob'])
  expect(await ada.evaluate(() => doc.grants)).toMatchObject([{ recipientDid: did, role: 'writer' }])

  await ada.evaluate((did) => doc.grant(did, 'reader'), did)
  await expect.poll(() => bob.evaluate(() => doc.role)).toBe('reader')
  await expect(add(bob, 'refused')).rejects.toThrow(/KithError/)
  await add(ada, 'for a reader')
  const shared = ['before the invite', 'from Bob', 'for a reader']
  await itemsOf(bob).toEqual(shared)

  await ada.evaluate((did) => doc.revokeGrant(did), did)
  await add(ada, 'after the removal')
  await statusOf(bob).toMatchObject({ state: 'denied', errorCode: 'revoked' })
  await statusOf(ada).toMatchObject({ saved: true, error: null })
  expect(await bob.evaluate(() => doc.data?.items ?? [])).not.toContain('after the removal')
  await itemsOf(ada).toEqual([...shared, 'after the removal'])
}
