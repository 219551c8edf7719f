namespace DcOpt;

/// <summary>A term and its coefficient.</summary>
internal readonly record struct Summand(double Weight, Term Term);
