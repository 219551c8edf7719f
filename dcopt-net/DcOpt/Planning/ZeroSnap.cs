using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// Near a solution whose entries are zero every scale shrinks with x, so the iterates never look close. This offers
/// the point with exact zeros in those entries, for the certificate to judge.
/// </summary>
internal sealed class ZeroSnap(Problem problem)
{
    // An entry has collapsed once it is below this share of the largest value it has had.
    private const double Collapsed = 1e-4;

    private double[] start = [], widest = [], point = [];
    private bool isFirstLook;

    public ReadOnlySpan<double> Point => point;

    public void Start(double[] x0)
    {
        start = x0;
        isFirstLook = true;
    }

    /// <summary>False if no entry has collapsed.</summary>
    public bool TrySnap(ReadOnlySpan<double> x)
    {
        Vec.Grow(ref widest, x.Length);
        if (isFirstLook)
            TensorPrimitives.Abs<double>(start, widest);
        isFirstLook = false;
        Vec.RaiseToMagnitudes(x, widest);
        bool isChanged = false;
        for (int j = 0; j < x.Length && !isChanged; j++)
            isChanged = x[j] != 0 && HasCollapsed(j, x[j]);
        if (!isChanged)
            return false;
        Vec.Grow(ref point, x.Length);
        for (int j = 0; j < x.Length; j++)
            point[j] = HasCollapsed(j, x[j]) ? 0 : x[j];
        problem.Simple.Enter(point);
        return true;
    }

    private bool HasCollapsed(int j, double x) =>
        Math.Abs(x) <= Collapsed * widest[j] && Limits.Clip(problem.Simple.Box, j, 0) == 0;
}
