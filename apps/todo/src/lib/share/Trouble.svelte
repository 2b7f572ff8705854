<script lang="ts">
  import { resolve } from '$app/paths'
  import type { Snippet } from 'svelte'
  import Notice from '../ui/Notice.svelte'
  import { TROUBLES, type TroubleKind } from './troubles.js'

  let { kind, name, children }: { kind: TroubleKind; name?: string; children?: Snippet } = $props()

  const [icon, title, advice] = $derived(TROUBLES[kind])
</script>

<Notice {icon} lead={name} {title}>
  <p>{advice}</p>
  {#if children}{@render children()}{:else}<a class="button" href={resolve('/')}>Go to my to-dos</a>{/if}
</Notice>
