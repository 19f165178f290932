"""A whole run on a throwaway broker, with a generated stream or a user's file."""
