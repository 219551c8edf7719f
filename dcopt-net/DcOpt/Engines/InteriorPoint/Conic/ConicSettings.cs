namespace DcOpt;

/// <summary>The tuning of <see cref="ConicInteriorPoint"/> and its parts.</summary>
internal static class ConicSettings
{
    /// <summary>The cost of a typical solve in evaluations, and its factorisations.</summary>
    public const double TypicalEvaluations = 1000, Factorisations = 25;

    /// <summary>The multiply-adds of a factorisation count as this share of those in a gradient.</summary>
    public const double FactorCost = 0.25;

    /// <summary>With fewer entries and rows, the method of multipliers is as quick.</summary>
    public const int LeastLines = 300;

    /// <summary>An evaluation may take so many multiply-adds for each entry of x and each row.</summary>
    public const double MaxWorkPerLine = 100;

    /// <summary>G may have so many entries, or else this multiple of the work of an evaluation.</summary>
    public const double SmallMatrix = 1e5, MostFill = 3;

    /// <summary>A factor of more entries is not formed.</summary>
    public const double MaxFactorEntries = 1 << 27;

    public const int ScalingPasses = 8;

    /// <summary>An inequality whose side is so many times the typical one is far off.</summary>
    public const double FarSide = 1e5;

    /// <summary>A problem is infeasible once no point within this multiple of the sides can be feasible.</summary>
    public const double ProvenRadius = 1e9;

    /// <summary>The first point lies inside the cones by this multiple of how far it lay outside.</summary>
    public const double FirstMargin = 1.5;

    /// <summary>The weight of the proximal terms for the first point, which need not be exact.</summary>
    public const double FirstRegularisation = 1e-8;

    /// <summary>The rows' residual is relative to the size of the point, up to this multiple of the sides.</summary>
    public const double MostLength = 1e3;

    /// <summary>Below this error every other step only centres.</summary>
    public const double CentringError = 1e-9;

    /// <summary>The weight of the proximal terms, which grows while rounding spoils the solves.</summary>
    public const double Regularisation = 1e-12, RegularisationGrowth = 100, MostRegularisation = 1e-7;

    /// <summary>A solve with a larger relative residual counts as spoilt.</summary>
    public const double SoundResidual = 1e-7;

    /// <summary>The share of the way to the boundary that a step takes.</summary>
    public const double ToBoundary = 0.99;

    /// <summary>Below this error a point is offered for a certificate, and below the next it is kept.</summary>
    public const double FirstError = 1e-6, UsefulError = 1e-3;

    /// <summary>It gives up once the error has not fallen to this share in so many steps; fewer near the end.</summary>
    public const double RequiredDecrease = 0.7;
    public const int Patience = 15, PatienceNearEnd = 5;

    /// <summary>The prox step that puts entries on their kinks and bounds moves x by this share at most.</summary>
    public const double SnappingMove = 1e-2;
}
