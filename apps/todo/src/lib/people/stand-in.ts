import { MAX_LABEL } from '../rows.js'

const MOODS =
  'Amber Brisk Calm Clever Eager Gentle Jolly Keen Lively Merry Nimble Quiet Sunny Swift Tidy Witty'
const ANIMALS = 'Badger Crane Dolphin Finch Fox Gecko Hare Heron Koala Lynx Marten Newt Otter Owl Panda Wren'

const numberOf = (did: string): number =>
  [...did].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) >>> 0, 0)

/** The name in a profile, which another program may have made as long as it likes. Empty if there is none. */
export const nameIn = (profile: { name?: string } | null): string =>
  profile?.name?.slice(0, MAX_LABEL).trim() ?? ''

/** What someone who has chosen no name is called, the same on every device. */
export function standInName(did: string): string {
  const number = numberOf(did)
  return `${MOODS.split(' ')[number % 16]} ${ANIMALS.split(' ')[(number >>> 4) % 16]}`
}

/** A person's colour. It comes from the DID, so it tells apart two people of one name. */
export const hueOf = (did: string): number => (numberOf(did) >>> 8) % 360
