namespace DcOpt;

/// <summary>
/// Basin hopping (Leary 2000) for a small problem whose form promises many minima, and that no other move knows whole.
/// </summary>
internal sealed class Shake(LocalSearch search) : Move(search)
{
    /// <summary>The move ends after so many failures in a row.</summary>
    private const int MaxFailures = 12;

    /// <summary>The solves that the fixed work must pay for, with kinks and for a quadratic.</summary>
    private const double LeastSolves = 2, LeastQuadraticSolves = 10;

    public static Move? For(LocalSearch search) =>
        !search.Problem.CallsBack && search.Budget.FixedSolves >= LeastSolves && HasManyMinima(search)
            ? new Shake(search)
            : null;

    public override void Run()
    {
        double[] x = new double[Problem.Size];
        var patience = new Patience(Search, MaxFailures);
        for (int trial = 1; patience.Lasts; trial++)
        {
            Search.X.CopyTo(x, 0);
            Restarts.Scatter(Problem, x, Search.Scale, Restarts.ShareFor(trial, ref Search.Random), ref Search.Random);
            patience.Try(x);
        }
    }

    /// <summary>Concave kinks and nonconvex sets on rows make a choice in each row.</summary>
    private static bool HasManyMinima(LocalSearch search) =>
        Array.Exists(search.Problem.Subtracted.Parts, part => IsKinkedOnRows(part.Term))
        || Array.Exists(search.Problem.Couplings, IsNonconvexOnRows)
        || (search.Budget.FixedSolves >= LeastQuadraticSolves && IsQuadraticBeyondWalks(search));

    private static bool IsKinkedOnRows(Term term) => term is IComposite && !term.Is(Traits.Differentiable);

    private static bool IsNonconvexOnRows(Coupling coupling) =>
        coupling is { IsSet: true, Outer.IsConvex: false, Map.IsIdentity: false }
            or { IsSet: true, Map: { IsSmooth: false, IsConvex: false } };

    /// <summary>The walks know bounds and linear rows. In a ball a quadratic has two minima at most.</summary>
    private static bool IsQuadraticBeyondWalks(LocalSearch search)
    {
        Problem problem = search.Problem;
        bool isPolyhedral = problem.Simple is { IsSet: true, Core: null }
            && Array.TrueForAll(problem.Couplings, coupling => coupling is { IsBox: true, Map.IsAffine: true });
        bool isInOneSet = problem is { Couplings: [], Simple: { IsSet: true, Box: null } };
        bool isKnown = problem.Subtracted.IsEmpty && (isPolyhedral || isInOneSet);
        return !isKnown && problem.Simple.IsConvex && search.Landscape.IsIndefiniteQuadratic;
    }
}
