namespace DcOpt;

/// <summary>
/// Writes the rows from <paramref name="first"/> on of the lower triangle of the Hessian at x on these columns,
/// one after the other.
/// </summary>
internal delegate void HessianBlock(ReadOnlySpan<double> x, ReadOnlySpan<double> columns, int first, Span<double> rows);
