import { START } from '@kith/log'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Access } from '../src/access.js'
import { summarise } from '../src/members.js'
import { Author } from './author.js'

test('an unused graph leaves memory once only members follow, and comes back from the store', () => {
  vi.useFakeTimers({ toFake: ['performance'] })
  onTestFinished(() => void vi.useRealTimers())
  const owner = Author.create()
  const [invite] = owner.grant('reader', { invite: {} })
  const snapshot = {
    head: { ...START, seq: 2 },
    bytes: 0,
    continues: true,
    members: summarise(owner.log.roster, Date.now()),
    access: owner.entries.map(({ bytes }) => bytes),
  }
  const access = new Access(owner.space, Date.now)
  const verdicts = () => [owner, invite].map(({ identity }) => access.denial(identity.did))
  access.learn(snapshot, 'all')
  access.shed([owner.identity])
  expect(access.isLoaded).toBe(true)
  vi.advanceTimersByTime(60_000)
  access.shed([owner.identity, invite.identity])
  expect(access.isLoaded).toBe(true)
  access.shed([owner.identity])
  expect(verdicts()).toEqual([null, undefined])
  access.learn(snapshot, 'all')
  expect(verdicts()).toEqual([null, null])
})
