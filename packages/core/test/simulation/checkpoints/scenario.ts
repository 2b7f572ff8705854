import fc from 'fast-check'
import { ACTS, scenarioOf, UPSETS } from '../scenario.js'
import { RANKS, workspaceScenarioOf, WRITES } from '../workspace/scenario.js'

const MOVES = { checkpoint: 12, newDevice: 4 }
const CALM = { edit: 8, checkpoint: 6, newDevice: 2, cut: 3, heal: 3, restart: 2 }

/** Besides all that can happen: lives of edits and checkpoints alone, with removals, with lost data, and with lies. */
const SPACES = scenarioOf([
  ...Array(2).fill({ ...ACTS, ...UPSETS, ...MOVES, edit: 16, restart: 4 }),
  CALM,
  { ...CALM, remove: 4, grant: 2 },
  { ...CALM, wipe: 2, backUp: 1, goBack: 1 },
  { ...CALM, forgeCheckpoint: 3, newDevice: 4 },
])

const WORKSPACES = workspaceScenarioOf([
  ...Array(2).fill({ ...ACTS, ...UPSETS, ...WRITES, ...RANKS, ...MOVES, edit: 2, restart: 4 }),
  { ...CALM, edit: 0, write: 8, transact: 3, put: 3, deletePart: 2, look: 2, cheat: 1 },
  { ...CALM, edit: 0, write: 8, transact: 2, demote: 4, promote: 2, remove: 1, backdate: 2 },
])

/** A life of a document, collection or workspace in which admins write checkpoints. */
export const checkpointScenario = fc
  .oneof(SPACES, WORKSPACES)
  .map((plan) => ({ ...plan, hasCheckpoints: true }))
