/** What the caller may do, by repository name. */
export interface Access {
  canRead(repository: string): boolean;
  canWrite(repository: string): boolean;
}
