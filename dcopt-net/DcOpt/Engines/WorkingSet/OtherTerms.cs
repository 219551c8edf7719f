namespace DcOpt;

/// <summary>
/// Everything in a working-set problem but the loss and P: diagonal quadratics, the proximal term and −g. A model
/// takes the curvature of the first two, and linearises g.
/// </summary>
internal sealed class OtherTerms
{
    private readonly Problem problem;
    private readonly WorkingColumns set;
    private readonly TermSum diagonalTerms;
    private readonly double[] addedGradient, subtractedGradient;
    private double[] slopes = [];

    public OtherTerms(Problem problem, Term loss, WorkingColumns set)
    {
        this.problem = problem;
        this.set = set;
        diagonalTerms = new TermSum([.. problem.Smooth.Parts.Where(part => part.Term != loss)], problem.Size);
        IsEmpty = diagonalTerms.IsEmpty && problem.Subtracted.IsEmpty && problem.ProximalTerm is null;
        addedGradient = IsEmpty ? [] : new double[problem.Size];
        subtractedGradient = IsEmpty ? [] : new double[problem.Size];
    }

    public bool IsEmpty { get; }

    /// <summary>The value at the point last evaluated.</summary>
    public double Value { get; private set; }

    /// <summary>The gradient there, on the set.</summary>
    public ReadOnlySpan<double> Slopes => slopes.AsSpan(0, set.Count);

    /// <summary>The gradient there in any entry of x.</summary>
    public double SlopeAt(int j) => IsEmpty ? 0 : addedGradient[j] - subtractedGradient[j];

    public double CurvatureAt(int j)
    {
        double curvature = problem.ProximalTerm?.Curvature ?? 0;
        foreach (var (weight, term) in diagonalTerms.Parts)
            curvature += weight * ((IDiagonalQuadratic)term).CurvatureAt(j);
        return curvature;
    }

    public void EnsureCapacity(int count) => Vec.Grow(ref slopes, count);

    public void Evaluate(ReadOnlySpan<double> x)
    {
        if (IsEmpty)
            return;
        double added = diagonalTerms.Gradient(x, addedGradient);
        added += problem.ProximalTerm?.AddGradient(x, addedGradient) ?? 0;
        Value = added - problem.Subtracted.Gradient(x, subtractedGradient);
        ReadOnlySpan<int> members = set.Members;
        for (int k = 0; k < members.Length; k++)
            slopes[k] = SlopeAt(members[k]);
    }
}
