namespace DcOpt;

/// <summary>The largest entry of Ax + b.</summary>
/// <param name="A">The slopes, one in each row.</param>
/// <param name="b">The offsets.</param>
public sealed class MaxAffine(LinearOperator A, Values b)
    : Composition(Support.LargestEntry, new AffineMap(A, Negated(b)))
{
    private static Values Negated(Values b)
    {
        ArgumentNullException.ThrowIfNull(b);
        return b.IsScalar ? -b[0] : new Values([.. b.Span.ToArray().Select(offset => -offset)]);
    }
}
