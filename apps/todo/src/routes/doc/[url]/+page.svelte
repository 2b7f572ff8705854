<script lang="ts">
  import { page } from '$app/state'
  import ListAtUrl from '$lib/list/ListAtUrl.svelte'
  import InvitePage from '$lib/share/InvitePage.svelte'

  const url = $derived(page.params.url ?? '')
  // Mail programs sometimes percent-encode the `#` and the `=`.
  const isInvite = $derived(/access(=|%3D)/i.test(page.url.href))
</script>

{#if isInvite}
  <InvitePage link={page.url.href} />
{:else}
  {#key url}<ListAtUrl {url} />{/key}
{/if}
