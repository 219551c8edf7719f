namespace DcOpt;

/// <summary>The best iterate of a run, which is the answer if a later one is worse.</summary>
internal sealed class BestPoint(Problem problem)
{
    /// <summary>Objectives that differ by less than this share are equal.</summary>
    public const double Rounding = 1e-10;

    // With so many variables a step may cost little more than a copy of x, and memory counts.
    private const int ManyVariables = 10_000, StepsPerOffer = 8;

    // Under constraints the certificate ranks the points; otherwise only its objective is filled in.
    private Certificate rank;
    private double[] start = [], point = [];
    private StoredEvidence? stored;

    public double[] X => rank.IsFinite ? point : start;

    /// <summary>Its multipliers; null for a large problem whose points are ranked by their values alone.</summary>
    public Evidence? Evidence => rank.IsFinite ? stored : new Evidence();

    private bool IsLarge => problem.Size >= ManyVariables;

    /// <summary>Whether to offer the point of a step that is not certified.</summary>
    public bool WantsStep(long step) => !IsLarge || step % StepsPerOffer == 0;

    /// <summary>The start stands until a point is offered.</summary>
    public void Start(double[] x0)
    {
        start = x0;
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
        Vec.Grow(ref point, problem.Size);
        method.X.CopyTo(point, 0);
        if (IsLarge && !problem.IsConstrained)
            return;
        stored ??= new(new double[problem.RowCount]);
        stored.Values[method.Multipliers.Length..].Clear();
        method.Multipliers.CopyTo(stored.Values);
    }

    public bool IsClearlyBetterThan(in Certificate other)
    {
        Certificate handicapped = rank with { Objective = rank.Objective + Rounding * Math.Abs(rank.Objective) };
        return !other.IsFinite || handicapped.IsBetterThan(other);
    }
}
