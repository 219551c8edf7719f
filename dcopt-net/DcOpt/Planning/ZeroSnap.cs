namespace DcOpt;

/// <summary>
/// Near a solution whose entries are zero every scale shrinks with x, so the iterates never look close. This offers
/// the point with exact zeros in those entries, for the certificate to judge.
/// </summary>
internal sealed class ZeroSnap(Problem problem)
{
    // An entry has collapsed once it is below this share of the largest value it has had.
    private const double Collapsed = 1e-4;

    private double[] widest = [], point = [];

    public ReadOnlySpan<double> Point => point;

    public void Start(ReadOnlySpan<double> x)
    {
        Vec.Grow(ref widest, x.Length);
        widest.AsSpan().Clear();
        Observe(x);
    }

    public void Observe(ReadOnlySpan<double> x) => Vec.RaiseToMagnitudes(x, widest);

    /// <summary>False if no entry has collapsed.</summary>
    public bool TrySnap(ReadOnlySpan<double> x)
    {
        Observe(x);
        Vec.Grow(ref point, x.Length);
        bool isChanged = false;
        for (int j = 0; j < x.Length; j++)
        {
            bool hasCollapsed = Math.Abs(x[j]) <= Collapsed * widest[j];
            point[j] = hasCollapsed && Limits.Clip(problem.Simple.Box, j, 0) == 0 ? 0 : x[j];
            isChanged |= point[j] != x[j];
        }

        if (isChanged)
            problem.Simple.Enter(point);
        return isChanged;
    }
}
