namespace DcOpt;

/// <summary>Facts about a term. Methods ask for these, or for a capability interface, never for a class.</summary>
[Flags]
internal enum Traits
{
    None = 0,

    /// <summary>Has a gradient, or at a kink one subgradient.</summary>
    Gradient = 1 << 0,

    /// <summary>Continuously differentiable.</summary>
    Differentiable = 1 << 1,

    Convex = 1 << 2,

    /// <summary>Every kink is a convex one, so its negative lies below each linearisation up to a quadratic.</summary>
    ConvexKinks = 1 << 3,

    /// <summary>Has an exact proximal map.</summary>
    Prox = 1 << 4,

    /// <summary>The indicator function of a set.</summary>
    Set = 1 << 5,

    /// <summary>Depends on the magnitudes of the entries alone.</summary>
    SignFree = 1 << 6,

    /// <summary>Never rises when an entry moves towards zero.</summary>
    Shrinking = 1 << 7,

    /// <summary>Infinite wherever an entry is negative.</summary>
    NonNegative = 1 << 8,

    /// <summary>Unchanged when the entries are permuted.</summary>
    Symmetric = 1 << 9,

    /// <summary>Never falls when an entry rises.</summary>
    Increasing = 1 << 10,

    /// <summary>A maximum of affine functions, perhaps infinitely many.</summary>
    MaxOfAffine = 1 << 11,

    /// <summary>Runs the caller's code, which may not be safe on other threads.</summary>
    CallsBack = 1 << 12,

    /// <summary>Its Hessian is at hand, through <see cref="ITwiceDifferentiable"/>.</summary>
    Hessian = 1 << 13,

    /// <summary>Gives products with its Hessian, which a sink may take at any size.</summary>
    HessianProducts = 1 << 28,

    /// <summary>A loss that only tends to its infimum along some rays, as the logistic loss does.</summary>
    FlatTails = 1 << 14,

    /// <summary>Not separable, and yet says nothing of the units of the entries, as a norm or a ball does.</summary>
    UnitFree = 1 << 15,

    /// <summary>Does not depend on x.</summary>
    Constant = 1 << 16,

    /// <summary>Stored as its constant Hessian, so that adding that to a matrix costs about one evaluation.</summary>
    QuadraticForm = 1 << 17,

    /// <summary>Each evaluation is a round of communication, so what it has cached is worth sharing.</summary>
    Remote = 1 << 18,

    /// <summary>Though it calls back, the library computes its gradient, which therefore needs no check.</summary>
    TrustedGradient = 1 << 19,

    /// <summary>A set whose projection only finds some near point, so that a failure proves nothing.</summary>
    InexactProjection = 1 << 20,

    /// <summary>Taken for differentiable until its values show a kink, as a function of the caller's is.</summary>
    MayHaveKinks = 1 << 27,

    Smooth = Gradient | Differentiable | ConvexKinks,
    ConvexFunction = Gradient | Convex | ConvexKinks,
    Norm = ConvexFunction | Prox | SignFree | Shrinking | MaxOfAffine,
    ConvexSet = Set | Prox | Convex,
}
