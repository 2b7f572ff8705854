import { Feature } from '../../base/feature.js'

export const CHECKPOINTS = new Feature('checkpoints', () => import('./work.js'))
