namespace DcOpt;

/// <summary>
/// The inexact enhanced DCA, Algorithm 1 of Lu, Zhou and Sun (2019): solve the proximal subproblem of every piece of
/// g within η of the top, and keep the best. With δ = 0 it is the EDCA of Pang, Razaviyayn and Alvarado (2017).
/// </summary>
internal sealed class EnhancedDca : Method
{
    private readonly Problem problem;
    private readonly MethodSettings options;
    private readonly EpdcaSettings settings;
    private readonly LipschitzConstant lipschitz;
    private readonly Subproblem subproblem;
    private readonly ActivePieces activePieces;
    private readonly PieceChooser chooser;
    private readonly double[] forward, xi, scratch;
    private double c, alpha, firstObjective, accuracy;
    private int k;

    public EnhancedDca(Problem problem, MethodSettings options)
        : base(problem.Size)
    {
        this.problem = problem;
        this.options = options;
        settings = EpdcaSettings.For(options);
        lipschitz = new(problem, options);
        subproblem = new(problem);
        activePieces = new(problem, settings.MaxSolvedPieces, Merit);

        // A proximal gradient step says little about a piece when the subproblem has more than f and one prox.
        chooser = new(problem) { Rate = (slope, _) => Merit(slope), RatesWholeSteps = !subproblem.IsSmoothPlusProx };
        forward = new double[problem.Size];
        xi = new double[problem.Size];
        scratch = new double[problem.Size];
    }

    public override ReadOnlySpan<double> Multipliers => subproblem.Multipliers;

    public override int Patience => settings.IedcaPatience;

    public override ReadOnlySpan<double> Aggregate(out double error) => subproblem.Aggregate(out error);

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        lipschitz.Start(X);
        double curvature = subproblem.IsSmoothPlusProx ? lipschitz.Value : lipschitz.OfWholeObjective(X);
        c = settings.C ?? settings.IedcaC ?? settings.IedcaCOverL * curvature;
        alpha = 1 / (curvature + c);
        firstObjective = problem.Objective(X);
        k = 0;
    }

    public override Progress Step()
    {
        // δₖ is square-summable, as the proof needs; by default it also keeps pace with the progress made.
        k++;
        accuracy = settings.Delta / k ?? settings.InnerShareOfResidual * Residual;
        ChoosePiece();
        Progress inner = Solve(xi);
        double moved = Vec.MaxDistance(subproblem.X, X);
        bool isShort = options.IsShortStep(subproblem.X, X);
        subproblem.X.CopyTo(X);
        if (Subproblem.HasFailed(inner))
            return inner;
        if (k == 1)
            Target = settings.FirstTargetShare * moved / alpha;
        Progress progress = Report(moved / alpha);
        return isShort ? Progress.PaperRuleMet : progress;
    }

    /// <summary>Steps 1 and 2: puts the slope of the best piece in xi.</summary>
    private void ChoosePiece()
    {
        double eta = settings.EtaAt(problem, X, firstObjective);
        if (activePieces.TryChoose(X, eta, xi))
            return;
        problem.Smooth.Gradient(X, forward);
        if (!problem.Opaque.IsEmpty)
        {
            problem.Opaque.Gradient(X, scratch);
            Vec.AddScaled(1, scratch, forward);
        }

        if (!Multipliers.IsEmpty)
            problem.AddAdjoints(X, Multipliers, forward);
        Vec.Step(X, -alpha, forward, forward);
        chooser.Choose(X, forward, alpha, eta, xi);
    }

    /// <summary>Solves (3.3). A weakly convex black box adds its modulus to c, which keeps that convex.</summary>
    private Progress Solve(ReadOnlySpan<double> slope)
    {
        Vec.Scale(-1, slope, scratch);
        return subproblem.Solve(X, scratch, c + subproblem.BlackBoxConcavity, X, accuracy);
    }

    private double Merit(ReadOnlySpan<double> slope) => Solve(slope) == Progress.Unbounded
        ? double.NegativeInfinity
        : problem.Objective(subproblem.X) + c / 2 * Vec.SquaredDistance(subproblem.X, X);
}
