"""`lists.ListPage` and `pages.FormPage` are the bases of most pages."""
