namespace DcOpt;

/// <summary>The best iterate of a run, which is the answer if a later one is worse.</summary>
internal sealed class BestPoint(Problem problem)
{
    /// <summary>Objectives that differ by less than this share are equal.</summary>
    public const double Rounding = 1e-10;

    // Under constraints the certificate ranks the points; otherwise only its objective is filled in.
    private Certificate rank;

    public double[] X { get; } = new double[problem.Size];

    public StoredEvidence Evidence { get; } = new(new double[problem.RowCount]);

    public void Start(ReadOnlySpan<double> x0)
    {
        x0.CopyTo(X);
        Evidence.Values.Clear();
        rank = Certificate.NotFinite(double.NaN);
    }

    /// <summary>Without constraints, the value is all that it takes.</summary>
    public void Offer(Method method, double value) => Offer(method, default(Certificate) with { Objective = value });

    /// <summary>Between equal objectives, as in a search for a feasible point, the later point is the better.</summary>
    public void Offer(Method method, in Certificate certificate)
    {
        if (!certificate.IsFinite || rank.IsBetterThan(certificate))
            return;
        rank = certificate;
        method.X.CopyTo(X, 0);
        method.Multipliers.CopyTo(Evidence.Values);
    }

    public bool IsClearlyBetterThan(in Certificate other)
    {
        Certificate handicapped = rank with { Objective = rank.Objective + Rounding * Math.Abs(rank.Objective) };
        return !other.IsFinite || handicapped.IsBetterThan(other);
    }
}
