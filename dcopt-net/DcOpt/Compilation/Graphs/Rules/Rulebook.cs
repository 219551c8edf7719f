namespace DcOpt;

/// <summary>Gives another form for an operation on these arguments, or null if it does not apply.</summary>
internal delegate AffineForm? Identity(Graph graph, Op op, AffineForm[] arguments);

/// <summary>Moves a weighted part of a sum into terms of the catalogue, and says whether it did.</summary>
internal delegate bool SumRule(SumSplitter sum, Pick part);

/// <summary>Gives the set that some rows describe, or null.</summary>
internal delegate SetRows? SetRule(GraphFacts facts, RowSet rows);

/// <summary>Gives the model with a set in place of several constraints, and drops the bounds that it implies.</summary>
internal delegate Decomposition JointRule(GraphFacts facts, Decomposition model, Limits? bounds);

/// <summary>All rules by which the compiler sees through a spelling. The first that applies is taken.</summary>
internal static class Rulebook
{
    /// <summary>These apply anywhere in the graph.</summary>
    public static Identity[] Identities { get; } =
    [
        AlgebraRules.TrivialPower,        // u**1 → u
        AlgebraRules.ProductOfMultiples,  // u * (a*u + b) → a*u**2 + b*u
        AlgebraRules.EvenPowerOfNorm,     // norm(u)**2 → sum(u**2)
        AlgebraRules.RootOfSquares,       // sqrt(sum(u**2)) → norm(u)
        AlgebraRules.NormWithoutKink,     // hypot(u, 1) → sqrt(u**2 + 1)
        AlgebraRules.LogOfOnePlusExp,     // log(1 + exp(u)) → softplus(u)
        AlgebraRules.LogOfExpit,          // log(expit(u)) → -softplus(-u)
        AlgebraRules.MaxOfOne,            // max([u]) → u
        AlgebraRules.MaxOfOpposites,      // maximum(u, -u) → abs(u)
        AlgebraRules.ClipByHand,          // minimum(maximum(u, a), b) → a difference of two hinges
        AlgebraRules.SumOfTerms,          // (f + g)(u) → f(u) + g(u)
        AlgebraRules.TermThatIsNorm,      // L1(lam)(u) → sum(lam * abs(u))
        AlgebraRules.TermOfMatrix,        // f.of(A, b)(u) → f(A @ u - b)
    ];

    /// <summary>These find the kinks at the top of a sum. Any others stay in the graph or are lifted.</summary>
    public static SumRule[] Kinks { get; } =
    [
        KinkRules.Norms,                  // L1, L2, GroupL2
        KinkRules.PowersOfNorms,          // Lp
        KinkRules.RootsOfEntries,         // sqrt(x) → Lp, with x >= 0
        KinkRules.LogsOfNorms,            // LogSum
        KinkRules.CappedNorms,            // CappedL1
        KinkRules.Hinges,                 // maximum(a, b) → (a + b)/2 and L1 of a - b
        KinkRules.Maxima,                 // LInf, and the largest of some entries
        SortRules.SortedSums,             // TopK, Nuclear, KyFan, and other ordered sums
        KinkRules.CatalogueTerms,         // MCP(lam)(u)
    ];

    /// <summary>These find the smooth terms that have engines of their own. The rest is one term on the tape.</summary>
    public static SumRule[] Losses { get; } =
    [
        LossRules.Squares,                // SquaredDistance, LeastSquares
        LossRules.Softplus,               // Logistic
        LossRules.Exponentials,           // Poisson
        LossRules.QuadraticForms,         // Quadratic
        LossRules.CatalogueTerms,         // Huber(A, b, 1)(x)
    ];

    /// <summary>These find sets that are better projected on than written as rows, whatever else there is.</summary>
    public static SetRule[] Sets { get; } =
    [
        SetRules.TwoValues,               // x**2 == 1 → Discrete
        SetRules.OrthonormalColumns,      // x.T @ x == I → Orthonormal
        SetRules.Eigenvalues,             // eigvalsh(u) >= 0 → PSD
        SetRules.OneNormBall,             // norm(u, 1) <= r → L1Ball
        SetRules.Sublevel,                // L0(1)(u) <= k → Sparse
    ];

    /// <summary>These look at all constraints together, and each has its turn.</summary>
    public static JointRule[] JointSets { get; } =
    [
        JointRules.SymmetricCone,         // x == x.T and eigvalsh(x) >= 0 → PSD
        JointRules.Simplex,               // x >= 0 and x.sum() == 1 → Simplex
    ];
}
