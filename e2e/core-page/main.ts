// A page with no app: each test drives the built package through `window.kith`.
import * as kith from '@kith/core'
import { DataChannelAdapter } from './data-channel.js'

Object.assign(window, { kith, DataChannelAdapter })
