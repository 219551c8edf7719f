namespace DcOpt;

/// <summary>The method to run. Each named one follows its paper; docs/methods.md says what each needs.</summary>
public enum Algorithm
{
    /// <summary>The fastest sound method for the structure of the problem.</summary>
    Auto,

    /// <summary>The DC algorithm.</summary>
    Dca,

    /// <summary>The proximal DC algorithm.</summary>
    Pdca,

    /// <summary>The proximal DC algorithm with extrapolation.</summary>
    Pdcae,

    /// <summary>Gradient descent on the difference of Moreau envelopes.</summary>
    DmeGd,

    /// <summary>Inexact gradient descent on the difference of Moreau envelopes.</summary>
    DmeInexactGd,

    /// <summary>The augmented Lagrangian method for f − g subject to Ax = b.</summary>
    LcdcAlm,

    /// <summary>The augmented Lagrangian method for f + h − g subject to Ax = b.</summary>
    CompositeLcdcAlm,

    /// <summary>The inexact enhanced DC algorithm.</summary>
    Iedca,

    /// <summary>The enhanced proximal DC algorithm for a finite maximum.</summary>
    Epdca1,

    /// <summary>The enhanced proximal DC algorithm for a maximum over a set.</summary>
    Epdca2,

    /// <summary>The nonmonotone proximal gradient method.</summary>
    Npg,

    /// <summary>The successive DC approximation method.</summary>
    Sdcam,

    /// <summary>The damped proximal augmented Lagrangian method.</summary>
    Dpalm,

    /// <summary>The smoothing extended sequential quadratic method.</summary>
    Sesqm,

    /// <summary>The proximal bundle method, for functions known by values and subgradients.</summary>
    Bundle,
}
